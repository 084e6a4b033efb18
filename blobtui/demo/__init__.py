"""A simulated Blob service, written from the protocol documents and independent of the client."""

from blobtui.demo.calls import StartFrom
from blobtui.demo.identity import ACCOUNT, ACCOUNT_KEY, ENDPOINT, ZONAL_ENDPOINT, BuiltInRole
from blobtui.demo.sample import sample_service
from blobtui.demo.sample_zonal import zonal_service
from blobtui.demo.service import DemoService

__all__ = [
    "ACCOUNT",
    "ACCOUNT_KEY",
    "ENDPOINT",
    "ZONAL_ENDPOINT",
    "BuiltInRole",
    "DemoService",
    "StartFrom",
    "sample_service",
    "zonal_service",
]
