"""The source keeps to the order of folders that the manual gives."""
import re

from harness import ROOT


def folders_in_order():
    section = (ROOT / "docs/architecture.md").read_text().split("| Folder | Job |")[1].split("\n\n")[0]
    return [name for line in section.splitlines() if line for name in re.findall(r"`(\w+)`", line.split("|")[1])]


def test_a_folder_uses_only_those_above_it():
    order = folders_in_order()
    assert sorted(order) == sorted(path.name for path in (ROOT / "src").iterdir() if path.is_dir())
    upward = [f"{path.relative_to(ROOT)} includes {used}/" for path in (ROOT / "src").glob("*/*.?pp")
              for used in re.findall(r'^#include "(\w+)/', path.read_text(), re.M)
              if used != "ecotone" and order.index(used) > order.index(path.parent.name)]
    assert upward == []
