"""Fitted objects as bundles. A library is imported only once one of its objects is at hand."""
