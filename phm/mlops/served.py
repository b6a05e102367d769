"""A phm model behind MLflow's pyfunc interface.

MLflow stores a copy of this file with each model, so it uses only the public names of `phm`.
"""

from typing import Any

import pandas as pd
from mlflow.models import set_model
from mlflow.pyfunc.model import PythonModel

import phm


class CrackMonitor(PythonModel):
    """Scores one unit's recordings, as `phm score` does.

    The input has a row for each recording, with its path in `file`; or a row for each sample, with the
    recording's name in `file` and a column for each channel. `baseline` may mark the healthy ones.
    """

    def load_context(self, context: Any) -> None:
        self._model = phm.load_model(context.artifacts["model"])

    def predict(
        self, context: Any, model_input: pd.DataFrame, params: dict[str, Any] | None = None
    ) -> pd.DataFrame:
        params, model_input = params or {}, pd.DataFrame(model_input)
        if "file" not in model_input:
            raise phm.InputError("the input has no column `file`. Give each recording's path or name in it.")
        marks = model_input.get("baseline", pd.Series(False, model_input.index))
        healthy = marks.fillna(False).astype(bool)
        table = model_input.drop(columns="baseline", errors="ignore")
        return phm.score(
            _recordings(table[~healthy]),
            params.get("machine") or self._model.machine,
            model=self._model,
            baseline=_recordings(table[healthy]),
            baseline_first=params.get("baseline_first") or None,
            future_load_kn=params.get("future_load_kn") or None,
            **{name: params[name] for name in ("risk", "horizon") if name in params},
        )


def _recordings(table: pd.DataFrame) -> list[str] | dict[str, pd.DataFrame] | None:
    if table.empty:
        return None
    if list(table.columns) == ["file"]:
        return list(table["file"])
    return {
        str(name): samples.drop(columns="file").reset_index(drop=True)
        for name, samples in table.groupby("file", sort=False)
    }


set_model(CrackMonitor())
