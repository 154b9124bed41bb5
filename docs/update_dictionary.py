"""Rewrite the data dictionary at the end of data.md from the declared tables: make docs."""

from pathlib import Path

from benchgen.recipe import Recipe
from benchgen.scoring import leaderboard
from benchgen.suite.schema import TABLES, partition_table

PAGE = Path(__file__).with_name("data.md")
MARK = "<!-- The rest is written by `make docs`, from the declarations in the source. -->\n"


def section(title, table):
    key = f" Key: {', '.join(f'`{name}`' for name in table.key)}." if table.key else ""
    rows = [
        f"| `{column.name}` | {column.type}{', nullable' * column.nullable} | {column.unit} | {column.description}"
        + (f" One of: {', '.join(column.choices)}." if column.choices else "")
        + " |"
        for column in table.columns
    ]
    return "\n".join(
        [
            "",
            f"### {title}",
            "",
            table.description + key,
            "",
            "| column | type | unit | |",
            "| --- | --- | --- | --- |",
            *rows,
            "",
        ]
    )


def page():
    sections = [section("training and testing", partition_table("training", Recipe(ceiling_columns=True)))]
    sections += [section(table.name, table) for table in (*TABLES.values(), leaderboard.TABLE)]
    return PAGE.read_text().partition(MARK)[0] + MARK + "".join(sections)


if __name__ == "__main__":
    PAGE.write_text(page())
