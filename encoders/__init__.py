"""The engines and audits that rest on Z3."""
