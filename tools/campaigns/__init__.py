"""Campaigns that inject faults by the thousand and judge what comes of each."""
