"""The files that the user has to hand, sound and not. All are synthetic, or made from the samples."""

import shutil
from pathlib import Path

from engine.files.samples import sample_path

_FORMATS = Path(__file__).parents[2] / "formats"
CURVE = "USD SOFR OIS 2026-01-15\nTerm\tRate (%)\n1Y\t3.5\n2Y\t3.45\n5Y\t3.6\n10Y\t3.9\n"
# The importer must ask about this one's units.
MATRIX = "Swaptions\n\t1Y\t2Y\t5Y\n3M\t52\t53\t54\n1Y\t55\t56\t56\n2Y\t57\t57\t56\n"
CLIPBOARDS = (CURVE, MATRIX, "", "81\t82\n83\t84", "3.6", "no quotes here")


def make_files(folder):
    """Their paths, by a word in the title of the dialog that asks for them."""
    sofr = sample_path("sofr").read_text()
    lines = sofr.splitlines(keepends=True)
    small = "".join(line for at, line in enumerate(lines) if at % 6 == 0 or ",ois," in line or not line[0].isdigit())
    day = lines[-1].partition(",")[0]
    texts = {
        "quotes": {
            "small.csv": small,
            "next day.csv": small.replace(day, "2026-01-16"),
            "bad rows.csv": small.replace(",bp,normal", ",parsec,normal", 3) + "not,a,row\n",
            "curve.txt": CURVE,
            "R&D matrix.txt": MATRIX,
        },
        "trades": {"trades.csv": "id,type,side,expiry,tenor,strike\na,swaption,payer,1Y,2Y,ATM\nb,cap,,,3Y,4%\n"},
        "fixings": {"fixings.csv": "date,value\n2026-01-13,0.036\n2026-01-14,0.0361\n"},
        "netting": {"netting.json": '{"trades": [{"type": "swap", "tenor": "3Y"}], "counterparty": {"spread": 0.01}}'},
        "portfolio": {"portfolio.csv": "coupon,maturity,price,face\n4%,2030-02-15,99.5,1000000\n"},
        "bad": {"empty.csv": "", "prose.txt": "Dear desk,\nno quotes today.\n", "cut.json": '{"format": "rateb'},
    }
    files = {word: [] for word in (*texts, "workspace", "parameter", "conventions")}
    for word, named in texts.items():
        for name, text in named.items():
            files[word].append(path := folder / name)
            path.write_text(text)
    for word, source in (
        ("quotes", sample_path("credit-2005")),
        ("quotes", sample_path("inflation")),
        ("workspace", _FORMATS / "workspace-1.ratebench"),
        ("parameter", _FORMATS / "parameters-1" / "lmm.json"),
        ("conventions", sample_path("gbp-1995").with_suffix(".toml")),
    ):
        files[word].append(Path(shutil.copy(source, folder)))
    whole = files["workspace"][0].read_bytes()
    for name, data in (("cut.ratebench", whole[: len(whole) // 2]), ("noise.xlsx", bytes(range(256)))):
        files["bad"].append(path := folder / name)
        path.write_bytes(data)
    files["bad"].append(folder / "missing.csv")
    return files
