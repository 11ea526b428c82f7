"""`gridmargin doctor`: find out what works."""

import json
from dataclasses import asdict
from typing import Annotated

import typer

from gridmargin.cli.options import HERE, Home, ZoneName


def doctor(
    home: Home = HERE,
    zone: ZoneName = None,
    timeout: Annotated[
        float, typer.Option(metavar="SECONDS", min=0.01, max=3600, help="How long a service may be silent.")
    ] = 10,
    send: Annotated[bool, typer.Option(help="Send a test message to each alert channel.")] = True,
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
) -> None:
    """Check the settings, and try each source, MLflow and each alert channel. Stores nothing.

    Exits 1 if something does not work, and 2 if the settings cannot be used.
    """
    import pandas as pd

    from gridmargin.jobs.upkeep.doctor import SETTINGS, examine

    findings = []
    for finding in examine(home, zone, pd.Timestamp.now("UTC"), seconds=timeout, send=send):
        findings.append(finding)
        if not as_json:
            remedy = f"\n{'':8}{finding.remedy}" if finding.remedy else ""
            print(f"{finding.state:8}{finding.subject}: {finding.detail}{remedy}", flush=True)
    failed = [finding.subject for finding in findings if finding.state == "failed"]
    verdict = f"\n{len(failed)} of {len(findings)} checks failed." if failed else "\nNothing failed."
    print(json.dumps([asdict(finding) for finding in findings], indent=2) if as_json else verdict)
    raise typer.Exit(2 if SETTINGS in failed else 1 if failed else 0)
