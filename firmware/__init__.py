"""The running appliance: tasks, safety, panel, records, documents and upgrades."""
