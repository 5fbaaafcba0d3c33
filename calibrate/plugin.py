"""All that a plugin imports from the host. docs/plugin-reference.md describes it."""

from calibrate.batch import Array, Batch, Paths, Rows, Shared, Values
from calibrate.contracts.charts import Chart, Series, Shading
from calibrate.contracts.command import Command, Findings
from calibrate.contracts.factor_rule import FactorRule
from calibrate.contracts.family import Family
from calibrate.contracts.limit_state import LimitState, PointwiseLimitState
from calibrate.contracts.load_model import LoadModel, Process, RandomVariable
from calibrate.contracts.method import Estimate, Method, SingleSituationMethod
from calibrate.contracts.objective import Baseline, Candidate, Objective
from calibrate.contracts.options import Uncertain, option
from calibrate.contracts.problem import Problem
from calibrate.driver.reliability.workers import on_workers
from calibrate.errors import InputError, require, unknown
from calibrate.formulas.formula import Formula
from calibrate.hookspecs import hookimpl
from calibrate.probability.distribution import Distribution
from calibrate.reading.tables import Table, read_table
from calibrate.reading.text import read_text
from calibrate.registry import find_method
from calibrate.study.variable import Variable

__all__ = [
    "Array",
    "Baseline",
    "Batch",
    "Candidate",
    "Chart",
    "Command",
    "Distribution",
    "Estimate",
    "FactorRule",
    "Family",
    "Findings",
    "Formula",
    "InputError",
    "LimitState",
    "LoadModel",
    "Method",
    "Objective",
    "Paths",
    "PointwiseLimitState",
    "Problem",
    "Process",
    "RandomVariable",
    "Rows",
    "Series",
    "Shading",
    "Shared",
    "SingleSituationMethod",
    "Table",
    "Uncertain",
    "Values",
    "Variable",
    "find_method",
    "hookimpl",
    "on_workers",
    "option",
    "read_table",
    "read_text",
    "require",
    "unknown",
]
