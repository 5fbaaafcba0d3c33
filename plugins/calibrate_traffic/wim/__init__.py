"""Weigh-in-motion files: from their lines to screened vehicles."""
