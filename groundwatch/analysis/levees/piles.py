"""The replacement ratio of compaction piles, after PWRI's levee manual (5.4, 5.5)."""

import math

from groundwatch.site.levee_works import Pattern


def row_pitch_m(spacing_m: float, pattern: Pattern, row_spacing_m: float | None = None) -> float:
    """x in a square grid, x2 in a rectangle, and x √3 / 2 in a triangle."""
    return spacing_m * math.sqrt(3) / 2 if pattern == "triangle" else row_spacing_m or spacing_m


def replacement_ratio(diameter_m: float, spacing_m: float, pitch_m: float) -> float:
    """a = A / x², A / (x1 x2) or 2A / (√3 x²)"""
    return math.pi * diameter_m**2 / 4 / (spacing_m * pitch_m)


def effective_width_m(rows: int, pitch_m: float) -> float:
    """Between the outer piles' centres."""
    return (rows - 1) * pitch_m


def fines_increment(fines_pct: float) -> float:
    """ΔNf = 0 to Fc 5, 1.2 (Fc - 5) to 10, 6 + 0.2 (Fc - 10) to 20, then 8 + 0.1 (Fc - 20)."""
    return max(0.0, min(1.2 * (fines_pct - 5), 6 + 0.2 * (fines_pct - 10), 8 + 0.1 * (fines_pct - 20)))


def void_ratio(n: float, fines_pct: float, effective_kpa: float) -> float:
    """e = e_max - (Dr / 100)(e_max - e_min), with Dr = 21 √(N / (0.7 + σ' / 98) + ΔNf / 1.7)."""
    loosest, densest = 0.02 * fines_pct + 1.0, 0.008 * fines_pct + 0.6
    density_pct = 21 * math.sqrt(n / (0.7 + effective_kpa / 98) + fines_increment(fines_pct) / 1.7)
    return loosest - density_pct / 100 * (loosest - densest)


def effective_share(fines_pct: float) -> float:
    """Rc = 1.05 - 0.46 log10 Fc. Cleaner sand is taken at Fc 1, as the logarithm has no bound."""
    return 1.05 - 0.46 * math.log10(max(fines_pct, 1))


def required_ratio(n_before: float, n_target: float, fines_pct: float, effective_kpa: float) -> float:
    """a = (e0 - e1) / (Rc (1 + e0)). This is "method D", reconstructed from a garbled text of figure 5.3."""
    before, after = (void_ratio(n, fines_pct, effective_kpa) for n in (n_before, n_target))
    return max(before - after, 0) / (effective_share(fines_pct) * (1 + before))
