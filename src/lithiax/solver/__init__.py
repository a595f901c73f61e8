"""Newton, step control and events. Nothing here knows about batteries."""
