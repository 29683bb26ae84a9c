"""CPU time and peak memory of `hazard` on 8,000 logs: real ones, repeated 5′ by 8′ apart.

python benchmarks/hazard.py ../shared/data/boreholes/fukui_city.zip
"""

import re
import resource
import subprocess
import sys
from pathlib import Path
from tempfile import TemporaryDirectory
from zipfile import ZIP_DEFLATED, ZipFile

LOGS = 8000


def moved(text: str, tag: str, minutes: int) -> str:
    return re.sub(rf"(?<=<{tag}>)\d+", lambda found: str(int(found[0]) + minutes), text)


with TemporaryDirectory() as folder, ZipFile(sys.argv[1]) as town:
    logs = [town.read(name).decode() for name in town.namelist()]
    with ZipFile(Path(folder, "logs.zip"), "w", ZIP_DEFLATED, compresslevel=1) as archive:
        for number in range(LOGS):
            copy, index = divmod(number, len(logs))
            archive.writestr(
                f"{number}.xml", moved(moved(logs[index], "緯度_分", copy // 4 * 5), "経度_分", copy % 4 * 8)
            )
    outputs = [word for kind in ("geojson", "xlsx", "png") for word in ("--output", f"hazard.{kind}")]
    command = [sys.executable, "-m", "groundwatch", "hazard", "logs.zip", "--pga", "200", "--lower-to", "3", *outputs]
    subprocess.run(command, cwd=folder, check=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
print(f"{used.ru_utime + used.ru_stime:.0f} s of CPU, {used.ru_maxrss / 1024:.0f} MB at the peak")
