"""Code pages, and stopping a read."""

import pytest

from engine.errors import Cancelled
from engine.files.importer.scan import scan_files
from engine.files.reading import read_quotes
from engine.progress import Progress
from tests.files.reading_support import said, write_workbook

CDS = "date,currency,kind,index,tenor,value,unit\n2026-01-15,USD,cds,{},5Y,120,bp\n"
FOREIGN = [("Газпром", "cp1251"), ("ВТБ", "cp1251"), ("中国银行", "gbk"), ("삼성", "cp949")]
FOREIGN += [(name, "cp932") for name in ("トヨタ", "三菱", "日本郵船")]


@pytest.mark.parametrize(("name", "encoding"), FOREIGN)
def test_a_name_in_another_code_page_is_not_garbled_in_silence(tmp_path, name, encoding):
    (tmp_path / "q.csv").write_text(CDS.format(name), encoding)
    (warning,) = said(read_quotes(tmp_path / "q.csv"), "warning")
    assert "garbled; save it as UTF-8" in warning


@pytest.mark.parametrize("name", ["Société Générale", "Größe", "Ação", "Ørsted “A” – 5 €", "Škoda", "«Été»", "Þórður"])
def test_a_western_name_is_read_without_a_warning(tmp_path, name):
    (tmp_path / "q.csv").write_text(CDS.format(name), "cp1252")
    market = read_quotes(tmp_path / "q.csv")
    assert (market.quotes[0].index, said(market, "warning")) == (name.replace("–", "-"), [])


def test_a_stray_byte_does_not_garble_the_rest(tmp_path):
    (tmp_path / "q.csv").write_bytes(CDS.format("Société Générale").encode() + "# in €\n".encode("cp1252"))
    assert read_quotes(tmp_path / "q.csv").quotes[0].index == "Société Générale"


def test_a_read_can_be_cancelled(tmp_path):
    rows = [["USD SOFR OIS 2026-01-15"], ["Tenor", "Rate (%)"], ["1Y", 3.5], ["2Y", 3.6]]
    path, progress = write_workbook(tmp_path / "q.xlsx", {"Curve": rows}), Progress()
    scan = scan_files(path, progress=progress)
    progress.cancel()
    with pytest.raises(Cancelled):
        scan.market()
    with pytest.raises(Cancelled):
        scan_files(path, progress=progress)
