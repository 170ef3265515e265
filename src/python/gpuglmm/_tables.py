"""Arranges the tool's results as data frames."""
from __future__ import annotations

import html
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

Record = dict[str, Any]

# The columns of a table of estimates, and what the JSON adds to "sd", "corr" and "dispersion" to name them.
SUFFIXES = {"estimate": "", "se": "Se", "lower": "Lower", "upper": "Upper"}
FIGURES = list(SUFFIXES)


def number(value: float | None) -> float:
    return np.nan if value is None else float(value)


def named_rows(rows: list[Record]) -> pd.DataFrame:
    """A list of records, indexed by the first of their fields."""
    if not rows:
        return pd.DataFrame(columns=[*FIGURES, "z", "p"], dtype=float)
    table = pd.DataFrame([{key: np.nan if value is None else value for key, value in row.items()} for row in rows])
    return table.set_index(table.columns[0]).rename_axis(None)


def margins(rows: list[Record]) -> pd.DataFrame:
    """The values that a margin is at become columns, such as ``at_time``."""
    table = named_rows([{**row, **{f"at_{name}": value for name, value in row["at"].items()}} for row in rows])
    return table.drop(columns="at").dropna(axis=1, how="all")


def variance_components(levels: list[Record]) -> pd.DataFrame:
    """The SDs and correlations, under the tool's names. A correlation that the formula fixes at zero is left out."""
    rows = {}
    for level in levels:
        pairs = [f"{second}.{first}" for first, second in combinations(level["terms"], 2)]
        for field, prefix, terms in ("sd", "sd", level["terms"]), ("corr", "cor", pairs):
            for term, figures in zip(terms, zip(*(level[field + suffix] for suffix in SUFFIXES.values()))):
                if field == "sd" or figures[:2] != (0, None):
                    rows[f"{prefix}_{term}|{level['group']}"] = figures
    return pd.DataFrame(rows.values(), list(rows), FIGURES, float)


def other_parameters(details: Record) -> pd.DataFrame:
    parts = [named_rows(details["thresholds"])]
    parts += [named_rows(details.get(part, [])).rename(f"{part}_{{}}".format) for part in ("zero", "logDispersion")]
    if details["dispersion"] is not None:
        parts.append(pd.DataFrame([[details["dispersion" + suffix] for suffix in SUFFIXES.values()]], ["dispersion"], FIGURES, float))
    return pd.concat([part[FIGURES] for part in parts])


def parameters(details: Record) -> pd.DataFrame:
    """In the order of their covariance matrix."""
    table = pd.concat([named_rows(details["fixed"])[FIGURES], variance_components(details["random"]), other_parameters(details)])
    return table.loc[[name for name in details["vcov"]["names"] if name in table.index]]


def covariance(levels: list[Record]) -> pd.DataFrame:
    index = pd.MultiIndex.from_tuples([(level["group"], term) for level in levels for term in level["terms"]], names=["group", "term"])
    sds = np.array([sd for level in levels for sd in level["sd"]], float)
    correlations, first = np.eye(len(index)), 0
    for level in levels:
        for (i, j), correlation in zip(combinations(range(first, first + len(level["terms"])), 2), level["corr"]):
            correlations[i, j] = correlations[j, i] = correlation or 0
        first += len(level["terms"])
    return pd.DataFrame(correlations * np.outer(sds, sds), index, index)


def by_grouping(effects: pd.DataFrame, column: str) -> dict[str, pd.DataFrame]:
    """The tool lists a grouping's units once for each term, always in the same order."""
    tables = {}
    for group, rows in effects.groupby("group", sort=False):
        terms = rows["term"].unique()
        values = rows[column].to_numpy().reshape(len(terms), -1).T
        tables[group] = pd.DataFrame(values, pd.Index(rows["level"].iloc[:len(values)], name=group), terms)
    return tables


def point_predictions(table: pd.DataFrame) -> pd.Series | pd.DataFrame:
    if "prediction" in table:
        return table["prediction"].rename(None)
    return table.filter(regex=r"^prob\.").rename(columns=lambda name: name.removeprefix("prob."))


def notebook_display(details: Record, fixed: pd.DataFrame, random: pd.DataFrame) -> str:
    facts = (f"{details['family']} ({details['link']}), {details['nobs']:,} rows, log-likelihood {number(details['logLik']):.3f}, "
             f"AIC {number(details['aic']):.2f}, {100 * details['level']:g}% intervals")
    parts = [f"<p><code>{html.escape(details['formula'])}</code><br>{html.escape(facts)}</p>"]
    for title, table in ("Fixed effects", fixed), ("Random effects", random), ("Other parameters", other_parameters(details)):
        if len(table):
            parts.append(f"<p><b>{title}</b></p>" + table.to_html(float_format="{:.4g}".format, na_rep=""))
    parts += [f"<p><b>Warning:</b> {html.escape(warning['message'])}</p>" for warning in details["warnings"]]
    return "\n".join(parts)
