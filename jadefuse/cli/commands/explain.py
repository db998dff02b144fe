"""jadefuse explain"""

import click

from jadefuse.cli import options, results, terminal
from jadefuse.errors import InputError
from jadefuse.output.formats.text import Line


@click.command("explain")
@options.file
@click.option(
    "--step",
    type=click.IntRange(1),
    default=1,
    metavar="K",
    help="The step to show; the default is 1.",
)
@click.option(
    "--when",
    metavar="CONDITION=STATE",
    multiple=True,
    callback=options.pairs,
    help="Show the design for this state of a known condition; by default, its first. Repeatable.",
)
@options.text_outputs
@options.settings
def command(
    file: str,
    step: int,
    when: options.Settings,
    format_: str | None,
    output: str | None,
    settings: options.Settings,
) -> int:
    """Show what Bayes and Neyman-Pearson centres decide.

    \b
    Example:
      jadefuse explain scenario.yaml --step 10
    """
    from jadefuse.cli.batch import Batch
    from jadefuse.studies.evaluating import with_target
    from jadefuse.studies.explain import text as explanation
    from jadefuse.studies.explain.study import design_for, explain

    batch = Batch([file], settings, output)
    format_ = options.check_text_outputs(format_, output)
    with batch.guard_or_exit(file):
        scenario = with_target(batch.load(file), terminal.progress)
        if step > scenario.spec.steps:
            raise click.UsageError(f"--step {step} is past the last step, {scenario.spec.steps}")
        try:
            design = design_for(scenario, dict(when))
        except InputError as error:
            raise click.UsageError(f"--when: {error}") from None
        explanations = explain(scenario, design, step)
    if not explanations:
        message = "no centre has the rule bayes or neyman_pearson; the rest are as written"
        if design.known_states:
            message = (
                f"when {scenario.states_in_words(design.known_states)}, {message}. "
                "--when CONDITION=STATE shows the design for another state"
            )
        if output not in (None, "-"):
            message += f". {output} is not written"
        terminal.say(f"{file}: {message}")

    for_machines = format_ in ("json", "csv")
    with results.destination(output) as stream:
        for index, centre in enumerate(explanations):
            sheet = explanation.sheet(centre, scenario, step, in_full=for_machines)
            lines = sheet.render(format_)
            if index > 0 and format_ == "csv":
                next(lines)  # the header, which the first centre has written
            if index > 0 and not for_machines:
                terminal.write(stream, [Line()])
            terminal.write(stream, lines)
    return batch.status
