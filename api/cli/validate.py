"""`allocheck validate`: an estimator against a model whose allocation is known."""

from pathlib import Path
from typing import Annotated, Any

import typer

from allocheck.cli.flags import typed, with_options


@with_options("validate")
def validate(
    estimator: Annotated[
        str,
        typer.Argument(
            metavar="ESTIMATOR",
            help="monte-carlo, importance-sampling, mcmc, mcmc-as-printed, "
            "conditional-monte-carlo, a built-in method, or path/file.py:function.",
        ),
    ],
    model: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="three-lognormals, normal, student-t, example-1, example-3, example-5, "
            "or path/file.py:name.",
        ),
    ] = "three-lognormals",
    measure: Annotated[
        str | None,
        typer.Option(metavar="var|es", help="What your function estimates; var by default."),
    ] = None,
    samples: Annotated[
        list[int] | None, typer.Option(metavar="N", help="A sample size to try; repeatable.")
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Runs at each sample size.")] = 60,
    seed: Annotated[int, typer.Option(metavar="S", help="The seed of all the runs' seeds.")] = 0,
    false_alarm: Annotated[
        float, typer.Option(metavar="P", help="The chance of failing a sound estimator.")
    ] = 0.001,
    **options: Any,
) -> None:
    """Measure an estimator's bias, coverage and convergence on a model with a known answer."""
    from allocheck.common.files import check_json_path, write_json
    from allocheck.reports.pages.validation import validation_page
    from allocheck.reports.render.terminal import progress_bar, show
    from allocheck.studies.validation import validate_estimator

    if (json := options.pop("json")) is not None:
        check_json_path(Path(json))
    with progress_bar(stage := f"Running {estimator}") as progress:
        result = validate_estimator(
            estimator,
            model,
            measure=measure,
            sizes=samples or None,
            seeds=seeds,
            seed=seed,
            false_alarm=false_alarm,
            progress=lambda done: progress(stage, done),
            **typed(options),
        )
    show(validation_page(result, model))
    if json is not None:
        write_json(Path(json), {**result.to_dict(), "model": model})
    raise typer.Exit(result.exit_code)
