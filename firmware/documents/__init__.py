"""Certificates, raw records and the other exports of a record."""
