"""What users bring and keep: tables, traces, bags, documents and the shapes of messages."""
