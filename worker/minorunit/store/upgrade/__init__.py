"""Turns the documents of earlier versions of the store into facts. It publishes nothing."""
