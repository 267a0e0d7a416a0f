"""Errors whose message is meant for the user: each names the file, the cause and the remedy."""

from __future__ import annotations


class MulogError(Exception):
    """Base of every error that the user can act on."""


class InputError(MulogError, ValueError):
    """The data or a setting cannot be used."""


class OutputError(MulogError):
    """A result cannot be written."""


class DenoiserError(MulogError):
    """A denoiser is missing, raised, or returned something unusable."""


class UnknownDenoiserError(DenoiserError, InputError):
    """No denoiser has the name that was given."""


class Cancelled(MulogError):
    """The user stopped the run."""


class MulogWarning(UserWarning):
    """Something that the user should check. The run goes on."""
