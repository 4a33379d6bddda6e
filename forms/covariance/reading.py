"""A file with a matrix, or for co-moments one of returns."""

from dataclasses import replace

from allocheck.allocators.model import Measure
from allocheck.allocators.parametric import CORNISH_FISHER
from allocheck.common.errors import InputError
from allocheck.form_reading import OF_A_FILE, DataFile
from allocheck.forms.covariance import CO_MOMENTS, Covariance
from allocheck.forms.weighted.reading import WeightedReading
from allocheck.options import Options
from allocheck.readers.layout import flag
from allocheck.readers.matrices import read_covariances
from allocheck.readers.portfolio_reader import Loaded


class CovarianceReading(WeightedReading):
    form: Covariance

    def built_in_takes(self, options: Options, measure: Measure | None) -> set[str]:
        has_shape = measure is not None and measure.family == CORNISH_FISHER
        return {"means", *(CO_MOMENTS if has_shape else ())}

    def read(self, file: DataFile) -> Loaded:
        if not self.form.has_distribution:
            return self._matrix(file)
        try:
            loaded = self.returns(file)
        except InputError as error:
            raise InputError(
                f"{error} (co-moments need a file of returns, not a matrix)"
            ) from error
        held = self.form.with_weights(loaded.portfolio, self.form.weights(loaded.portfolio))
        file.roles.notes.append("The subject is given the moments of these returns.")
        return file.with_notes(replace(loaded, portfolio=self.form.fitted(held)))

    def _matrix(self, file: DataFile) -> Loaded:
        form, roles, sign = self.form, file.roles, file.sign
        usable = file.only((*OF_A_FILE, "header_row", "units"))
        found = read_covariances(file.source, roles, **self.second_file(file), **usable)
        arguments = {"covariance": found.values, "weights": found.columns["weights"]}
        if (means := found.columns.get("means")) is None:
            if form.has_means:
                roles.refuse_doubt("means")
                roles.notes.append(
                    "No means are given, so they are 0. --column means=NAME names them."
                )
        elif not form.has_means:
            roles.notes.append("Left out the means: the subject takes none.")
        else:
            heading = roles.taken["means"].heading
            if sign == "pnl" and "loss" in heading.lower() and means.min() >= 0 < means.max():
                raise InputError(
                    f"{roles.taken['means'].source}: {heading!r} would be taken as gains; give "
                    f"--data-sign loss, or {flag('column', f'ignore={heading}')} to leave it out"
                )
            arguments["means"] = 0 - means if sign == "loss" else means
            roles.notes.append(
                f"Positive means are taken as {'losses' if sign == 'loss' else 'gains'}."
            )
        return file.loaded(found.source, found.names, arguments)
