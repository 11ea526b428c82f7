"""Prints the public interface of whichever gridmargin is importable. Its argument is the command's module."""

import importlib
import inspect
import json
import pkgutil
import sys

import typer.main


def commands(command, path=""):
    found = {}
    for parameter in command.params:
        flags = [flag for flag in parameter.opts if flag.startswith("-")]
        found |= {f"{path} {flag}": parameter.required for flag in flags}
    for name, below in getattr(command, "commands", {}).items():
        found |= {f"{path} {name}": False} | commands(below, f"{path} {name}")
    return found


def parameters(function):
    """Each parameter's name, whether it may be given by position, and whether it is required."""
    try:
        listed = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    return [
        [p.name, p.kind == p.POSITIONAL_OR_KEYWORD, p.default is p.empty]
        for p in listed
        if p.kind != p.VAR_KEYWORD
    ]


def names():
    found = {}
    api = ["gridmargin"] * (sys.argv[1] == "gridmargin.cli")  # the first release had none
    below = pkgutil.walk_packages(importlib.import_module("validation").__path__, "validation.")
    for name in [*(each.name for each in below), "forecasting.learners", "forecasting.jobs.reproduce", *api]:
        module = importlib.import_module(name)
        own = [key for key, value in vars(module).items() if getattr(value, "__module__", None) == name]
        for key in getattr(module, "__all__", own):
            if not key.startswith("_"):
                found[f"{name}.{key}"] = parameters(value := getattr(module, key))
                members = vars(value).items() if inspect.isclass(value) else ()
                found |= {
                    f"{name}.{key}.{member}": parameters(each) for member, each in members if member[0] != "_"
                }
    return found


if __name__ == "__main__":
    app = importlib.import_module(sys.argv[1]).app
    print(json.dumps({"commands": commands(typer.main.get_command(app)), "names": names()}))
