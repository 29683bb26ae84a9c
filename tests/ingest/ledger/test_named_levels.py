"""A ledger's headings name the site's levels."""

from groundwatch.ingest.ledger import write_ledger
from groundwatch.site.level_names import LevelNames
from tests.support.ledgers import csv_file, site_of


def test_headings_name_the_levels_and_the_exported_ledger_keeps_them(tmp_path):
    site, _ = site_of(csv_file(tmp_path, "測点,種別,１次管理値(mm),二次管理値(mm),限界値(mm)\nS-1,沈下計,30,40,50\n"))
    assert site.levels == LevelNames(caution="一次管理値", warning="二次管理値", critical="限界値")
    write_ledger(tmp_path / "again.xlsx", site, "ja")
    assert site_of(tmp_path / "again.xlsx")[0].levels == site.levels


def test_a_plain_heading_names_nothing(tmp_path):
    assert site_of(csv_file(tmp_path, "測点,種別,管理値(mm)\nS-1,沈下計,30\n"))[0].levels == LevelNames()
