"""Results as text, JSON, JUnit, SARIF and HTML. Each format is a module with `render(reports) -> str`."""
