"""Write the data dictionary, dictionary.md, from the declared tables: make docs."""

from pathlib import Path

from benchgen.recipe import Recipe
from benchgen.scoring.comparison import results_table
from benchgen.suite.schema import FORECASTS, TABLES, partition_table

PAGE = Path(__file__).with_name("dictionary.md")
HEAD = """# Data dictionary

<!-- This page is written by `make docs`, from the declarations in the source. -->

Every table and column of a suite and its leaderboard. [Reading a suite](suite.md) says where the files are.
"""


def row(column):
    kind = f"{column.type}, nullable" if column.nullable else column.type
    description = column.description
    if column.choices:
        description += f" One of: {', '.join(column.choices)}."
    return f"| `{column.name}` | {kind} | {column.unit} | {description} |"


def section(title, table):
    description = table.description
    if table.key:
        key = ", ".join(f"`{name}`" for name in table.key)
        description += f" Key: {key}."
    header = ["| column | type | unit | |", "| --- | --- | --- | --- |"]
    rows = [row(column) for column in table.columns]
    return "\n".join(["", f"## {title}", "", description, "", *header, *rows, ""])


def page():
    sections = [
        section("training and testing", partition_table("training", Recipe(method="strict", ceiling_columns=True)))
    ]
    sections += [section(table.name, table) for table in (FORECASTS, *TABLES.values(), results_table.TABLE)]
    return HEAD + "".join(sections)


if __name__ == "__main__":
    PAGE.write_text(page())
