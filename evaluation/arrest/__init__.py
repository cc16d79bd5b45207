"""Shock advice in cardiac arrest: strips, mixtures with compressions, and whole resuscitations."""
