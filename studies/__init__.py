"""The paper's examples, RORAC curves, investments and the validation of estimators."""
