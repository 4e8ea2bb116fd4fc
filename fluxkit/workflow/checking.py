"""Saying what a run would do, without doing any of it."""

from dataclasses import replace

from fluxkit.ingest.descriptions import installations_of
from fluxkit.ingest.updating import unread_files
from fluxkit.model.equipment.sensors import installations_json
from fluxkit.publish.summary import plural
from fluxkit.store.streams import StoredStream
from fluxkit.workflow.planning import Plan
from fluxkit.workflow.staleness import step_digests


def what_would_be_done(plan: Plan) -> str:
    lines, digests = [f"{plan.recipe.document.path} is sound."], {}
    for name, survey in plan.surveys.items():
        ledger = plan.store.ledger(name)
        known = ledger.files if ledger else {}
        unread, present = unread_files(survey, ledger), {file.name for file in survey.files}
        new, gone = sum(file.name not in known for file in unread), ledger.gone(present) if ledger else []
        work = f"would read {new} new and {len(unread) - new} changed" if unread else "nothing new"
        kept = f"; {plural(len(gone), 'file')} gone, whose stored records stay unless you --prune" * bool(gone)
        lines.append(f"Stream {name}: {plural(len(survey.files), 'file')}; {work}{kept}")
        digests[name] = ""
        if ledger and not unread:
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
        is_current = plan.store.attrs(f"results/{step.name}").get("digest") == digests[step.name]
        lines.append(f"Step {step.name} ({step.method.name}): {'up to date' if is_current else 'would be computed'}")
    lines += [f"Warning: {text}" for text in plan.warnings]
    return "\n".join([*lines, f"Store: {plan.store.path}", f"Output: {plan.output.path}"])
