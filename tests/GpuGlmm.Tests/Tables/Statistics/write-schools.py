"""Writes the files schools-*.dta and long-strings-*.dta of this folder with pandas. The first all hold the same pupils."""
import datetime

import numpy as np
import pandas as pd

row = np.arange(48)
pupils = pd.DataFrame({"school": row // 8 + 1, "arm": row % 3 + 1, "visits": row * 7 % 3 + row // 8 % 3}).astype("int8")
pupils["score"] = (pupils.school * 5 % 7 + pupils.arm + row * 37 % 11 / 8).astype("float32")
pupils["people"] = (2e9 + 128 * pupils.school.astype(float)).astype("float32")
names = dict(enumerate(["Oak", "Elm", "Ash", "St Mary", "St Mary", "Yew"], 1))
others = {"arm": {1: "placebo", 2: "low", 3: "high"}, "visits": {k: f"{k} visits" for k in range(5)}}


def write(name, rows, **options):
    rows.to_stata(f"{name}.dta", write_index=False, time_stamp=datetime.datetime(2024, 3, 1), **options)


write("schools-named", pupils, value_labels={"school": names, **others})
write("schools-partly", pupils, value_labels={"school": {k: names[k] for k in (1, 2, 4)}, "arm": {1: "placebo"}})
write("schools-bare", pupils)

# As Stata's encode numbers text ids: the codes 1 to 6 stand for the ids 6 to 1.
write("schools-encoded", pupils.assign(school=7 - pupils.school), value_labels={"school": {k: str(7 - k) for k in names}})
for version in 117, 119:
    write(f"long-strings-{version}", pd.DataFrame({"x": [1.5, 2.5], "note": ["first", "second"]}), version=version, convert_strl=["note"])
