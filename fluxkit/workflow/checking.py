"""Saying what a run would do, without doing any of it."""

from copy import deepcopy
from dataclasses import replace
from pathlib import Path

from fluxkit.errors import plural
from fluxkit.ingest.descriptions import installations_of
from fluxkit.ingest.keeping.corrections import correct
from fluxkit.ingest.keeping.stock import last_ledger
from fluxkit.ingest.split import Splitter
from fluxkit.ingest.survey import Survey
from fluxkit.ingest.updating import unread_files
from fluxkit.model.equipment.sensors import installations_json
from fluxkit.store.ledger import Ledger
from fluxkit.store.results import digest_of
from fluxkit.store.streams import StoredStream
from fluxkit.workflow.planning import Plan
from fluxkit.workflow.staleness import step_digests
from fluxkit.workflow.upkeep.damage import glance
from fluxkit.workflow.upkeep.mending import named


def what_would_be_done(plan: Plan) -> str:
    plan.check_output_is_free()
    damage = glance(plan.store, plan.store.all_groups(), {}).groups
    lines, digests = [f"{plan.recipe.document.path} is sound."], {}
    for name, survey in plan.surveys.items():
        ledger = last_ledger(plan.store, stored_as := plan.stored_as(name))
        known = ledger.files if ledger else {}
        unread, present = unread_files(survey, ledger), {file.name for file in survey.files}
        new, gone = sum(file.name not in known for file in unread), ledger.gone(present) if ledger else []
        work = f"would read {new} new and {len(unread) - new} changed" if unread else "nothing new"
        kept = f"; {plural(len(gone), 'file')} gone, whose stored records stay unless you --prune" if gone else ""
        renamed = "" if stored_as == name else f" (so far {stored_as})"
        lines.append(f"Stream {name}{renamed}: {plural(len(survey.files), 'file')}; {work}{kept}")
        digests[name] = ""
        if ledger and _reads_alike(survey, ledger) and not unread and stored_as == name and name not in damage:
            digests[name] = (
                replace(
                    StoredStream.of(plan.store, name, ledger),
                    installations=installations_json(installations_of(survey.stream, ledger)),
                )
                .with_kept_doubts(plan.store)
                .digest
            )
    digests = step_digests(plan.recipe.steps, plan.site, plan.window, digests)
    for step in plan.recipe.steps:
        is_current = digest_of(plan.store, step.name) == digests[step.name] and f"results/{step.name}" not in damage
        lines.append(f"Step {step.name} ({step.method.name}): {'up to date' if is_current else 'would be computed'}")
    of_store = [*plan.site_news, *(f"{named(plan.store, files)} is missing or damaged" for files in damage.values())]
    lines += [f"Warning: {text}" for text in [*plan.warnings, *(f"store: {text}" for text in of_store)]]
    return "\n".join([*lines, f"Store: {plan.store.path}", f"Output: {plan.output.path}"])


def _reads_alike(survey: Survey, ledger: Ledger) -> bool:
    """Whether the records of files that have gone need no correction. Raises the run's refusal of one."""
    settings, present = Splitter(survey.stream, ledger.grid, Path()).settings, {file.name for file in survey.files}
    moved = {file.fingerprint for file in survey.files}
    gone = [
        name for name, one in ledger.files.items() if one.runs and name not in present and one.fingerprint not in moved
    ]
    return not correct(survey.name, survey.stream, settings, deepcopy(ledger), gone, ledger).moves
