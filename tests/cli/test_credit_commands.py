import pytest


def test_tranches_and_swaps_price_from_the_saved_set(ratebench, tmp_path):
    saved, trades = tmp_path / "cdo.json", tmp_path / "trades.csv"
    ran = ratebench("calibrate", "cdo", "--sample", "cdx-2004", "--index", "CDX", "--out", saved)
    assert ran.code == 0 and "compound 20.5, 3.9 or 74.0" in ran.out
    trades.write_text(
        "id,type,tenor,coupon,upfront,attachment,detachment\n"
        "equity,tranche,5Y,5%,40.02%,0,3%\nmezzanine,tranche,10Y,632bp,,3%,7%\nindex,cds,10Y,81bp,,,\n"
    )
    ran = ratebench("price", saved, trades)
    assert ran.code == 0
    assert [float(line.split(",")[2]) for line in ran.out.splitlines()[1:]] == pytest.approx([0, 0, 0], abs=1e-7)
