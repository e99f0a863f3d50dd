"""The HTTP servers: probes, metrics, the ops API and console, and the receiver."""
