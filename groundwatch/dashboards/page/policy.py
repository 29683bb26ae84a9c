"""The content policy of every answer. A page that needs more sends its own, built on this one."""

_EMPTY_STYLE = "'sha256-47DEQpj8HBSa+/TImW+5JCeuQeRkm5NMpJWZG3hSuFU='"  # Plotly adds a <style> with no text

POLICY = (
    f"default-src 'self'; style-src 'self' {_EMPTY_STYLE}; frame-ancestors 'none'; form-action 'self'; base-uri 'none'"
)
