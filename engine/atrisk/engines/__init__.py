"""The SQL engines. They differ in how they connect and store steps, never in a study's rules."""
