"""From a public problem to modes and actions. Only this package knows what a project is."""
