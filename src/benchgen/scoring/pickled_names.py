"""Keeps the pickles of earlier releases loading. A pickle names each class by its module, and some have moved."""

import pkgutil
import sys
import types

# The module that a pickle names, then each of its classes and what that is now.
_MOVED = {
    "api": {"Ceiling": "rules.ceiling.Ceiling"},
    "baselines": {"Baseline": "baselines.of_2019.Baseline"},
    "baselines.planner": {"Habits": "baselines.planner.PlannerParams"},
    "controllers": {"Minute": "controllers.minute.Minute"},
    "controllers.protocol": {"Minute": "controllers.minute.Minute"},
    "course": {"Terms": "rules.terms.Terms"},
    "learning": {"Training": "training.Training"},
    "outlook": {"Outlook": "baselines.outlook.Outlook"},
    "permits": {"Limits": "rules.permits.Limits", "Usage": "rules.permits.Usage"},
    "planner": {"Habits": "baselines.planner.PlannerParams", "Planner": "baselines.planner.Planner"},
    "scores": {"Score": "rules.scores.Score"},
    "watchdog": {"Violation": "rules.watchdog.Violation"},
}


def register() -> None:
    for former, classes in _MOVED.items():
        name = f"{__package__}.{former}"
        for class_name, present in classes.items():
            found = pkgutil.resolve_name(f"{__package__}.{present}")
            setattr(sys.modules.setdefault(name, types.ModuleType(name)), class_name, found)
