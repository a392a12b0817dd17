"""A folder of coursework whose file names are also those of modules that the product imports."""

from pathlib import Path

ROOT = Path(__file__).parents[2]
MODULES = (
    "random", "numpy", "json", "click", "streamlit", "app", "ui", "typing", "re", "enum", "csv", "math",
    "socket", "pandas", "statistics", "ui/__init__", "ui/shell", "pages/__init__", "pages/explore",
)  # fmt: skip


def student_folder(folder):
    for name in MODULES:
        path = folder / f"{name}.py"
        path.parent.mkdir(exist_ok=True)
        path.write_text(f"raise SystemExit('The coursework in {name}.py was run.')", "utf-8")
    return folder
