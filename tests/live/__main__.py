"""The command line of `make test-azure`."""

import argparse
import getpass
import signal
import sys

from blobtui.rest import InvalidInput, SharedKey
from blobtui.rest.endpoint import Endpoint
from tests.live.assumptions import report_assumptions
from tests.live.contract import run_contract_suite
from tests.live.output import describe_error, say
from tests.live.probes import REHYDRATION_LIMIT_HOURS, Verdict
from tests.live.scratch import STOP_SIGNALS, Scratch, new_container_name

MAX_REQUESTS = 1000
MAX_BLOBS = 100
EXIT_DISAGREED, EXIT_COULD_NOT_RUN, EXIT_INTERRUPTED = 1, 2, 130


def parse_options(arguments):
    parser = argparse.ArgumentParser(
        prog="make test-azure ACCOUNT=NAME ARGS=…",
        description="The account key is read from a masked prompt, or from standard input.",
        allow_abbrev=False,
    )
    parser.add_argument("--account", default="", help=argparse.SUPPRESS)
    parser.add_argument("--endpoint", help="the Blob endpoint, if it is not the public cloud's")
    parser.add_argument("--rehydrate", action="store_true", help="also rehydrate, which can take hours")
    parser.add_argument(
        "--role",
        choices=("reader", "contributor"),
        help="the one Storage Blob Data role that your az login has",
    )
    parser.add_argument("--encryption-scope", metavar="NAME", help="a scope that the account already has")
    options, unknown = parser.parse_known_args(arguments)
    if unknown:
        parser.error("An argument is not known. It is not repeated here, in case it is the key.")
    if not options.account:
        parser.error("Name the account on the command line: make test-azure ACCOUNT=NAME")
    try:
        endpoint = Endpoint.of_account(options.account)
        if options.endpoint:
            endpoint = Endpoint.parse(options.endpoint, endpoint.account)
    except InvalidInput as error:
        parser.error(str(error))
    if not (endpoint.is_secure or endpoint.is_loopback):
        parser.error("An endpoint on another machine must use https.")
    options.endpoint, options.container = endpoint, new_container_name()
    return options


def announce(options):
    say(f"Account {options.endpoint.account}, at {options.endpoint.url}")
    say(f"This creates one container, {options.container}, and removes it at the end.")
    say(f"It stores fewer than {MAX_BLOBS} blobs of a few bytes there, some in Cool, Cold and Archive,")
    say(f"in fewer than {MAX_REQUESTS:,} requests. At list prices that costs under US$0.05.")
    if options.rehydrate:
        say("It also starts three High priority rehydrations, for about US$0.02 more, and waits for one:")
        say(f"usually under an hour, and at most {REHYDRATION_LIMIT_HOURS} hours.")
    say("It locks no policy and changes nothing outside that container.")
    say("If the account has soft delete, the deleted data stays for its retention period.")


def read_key():
    if sys.stdin.isatty():
        key = getpass.getpass("Account key, to go ahead (Ctrl+C to stop): ")
    else:
        key = sys.stdin.readline()
    return key.strip()


def check(scratch):
    """Returns whether the account agreed with every test and assumption that was tried."""
    say("Contract suite")
    tests = run_contract_suite(scratch)
    say()
    say("Assumptions")
    verdicts = report_assumptions(scratch)
    say()
    say("Tests: " + ", ".join(f"{tests[outcome]} {outcome}" for outcome in ("passed", "failed", "skipped")))
    say("Assumptions: " + ", ".join(f"{verdicts[verdict]} {verdict.value}" for verdict in Verdict))
    return not tests["failed"] and not verdicts[Verdict.CONTRADICTED]


def run(options):
    key = read_key()
    SharedKey(
        options.endpoint.account, key
    )  # Refuses a malformed key, and has a good one masked from now on.
    scratch = Scratch(options, key)
    scratch.inspect_account()
    say()
    say(f"The server calls itself {scratch.server}.")
    if not scratch.server.startswith("Windows-Azure-Blob"):
        say("That is not Azure, so these results confirm nothing about Azure.")
    say()
    try:
        with scratch.created():
            agreed = check(scratch)
    finally:
        if scratch.is_left_behind:
            say(f"Could not remove the container. Delete {scratch.name} in the portal, or with:")
            say(f"  az storage container-rm delete --storage-account {options.account} --name {scratch.name}")
        else:
            say(f"Removed {scratch.name}.")
    if scratch.is_left_behind:
        return EXIT_COULD_NOT_RUN
    return 0 if agreed else EXIT_DISAGREED


def main(arguments):
    options = parse_options(arguments)
    for number in STOP_SIGNALS:
        signal.signal(number, signal.default_int_handler)
    try:
        announce(options)
        return run(options)
    except KeyboardInterrupt:
        say("Interrupted.")
        return EXIT_INTERRUPTED
    except Exception as error:
        # No traceback, since a message in its chain may hold a signed URL.
        say(f"Stopped. {describe_error(error)}")
        return EXIT_COULD_NOT_RUN


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
