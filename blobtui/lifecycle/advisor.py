"""The lifecycle policy of an open account: reading it, and asking what it does to a blob."""

import asyncio
import time
from collections.abc import Collection
from dataclasses import replace

from blobtui.catalog.live.account_info import AccountInfo
from blobtui.cost.advisor import CostAdvisor
from blobtui.lifecycle.evaluation import EvaluationContext, Immutable
from blobtui.lifecycle.explaining import rules_that_apply
from blobtui.lifecycle.policy import BlobForm, Policy, RuleAction
from blobtui.lifecycle.reading import policy_from
from blobtui.model.address import Folder
from blobtui.model.blob import Blob
from blobtui.model.errors import InvalidInput
from blobtui.rest.management.account_settings import Management, Unknown

_SECONDS_A_REVIEW_WAITS = 8


class LifecycleAdvisor:
    """Reads one account's lifecycle policy, and what else it takes to evaluate that."""

    def __init__(self, account_info: AccountInfo, management: Management, costs: CostAdvisor) -> None:
        self._account_info = account_info
        self._management = management
        self.costs = costs
        #: A file that the user says is the account's policy. It stands in for Resource Manager's.
        self.policy_from_file: Policy | None = None
        self._parsed: tuple[object, Policy | Unknown] | None = None

    def forget(self) -> None:
        self._management.forget()

    async def immutable(self, container: str) -> Immutable:
        return Immutable.of(await self._account_info.container(container))

    async def soft_delete_days(self) -> int | None:
        return await self._account_info.soft_delete_days()

    async def policy(self) -> Policy | Unknown:
        if self.policy_from_file:
            return self.policy_from_file
        document = await self._management.lifecycle_policy()
        if isinstance(document, Unknown):
            return document
        if not self._parsed or self._parsed[0] is not document:
            try:
                self._parsed = document, policy_from(document, Policy().source)
            except InvalidInput as error:
                self._parsed = document, Unknown(f"The policy is not understood. {error.cause}")
        return self._parsed[1]

    async def known_policy(self) -> Policy | None:
        policy = await self.policy()
        return None if isinstance(policy, Unknown) else policy

    async def policy_if_quick(self) -> Policy | None:
        """The policy, or None after a few seconds. It is for a review, which can do without it."""
        try:
            return await asyncio.wait_for(self.known_policy(), _SECONDS_A_REVIEW_WAITS)
        except TimeoutError:
            return None

    async def rules_acting_in(self, folders: Collection[Folder]) -> dict[Folder, list[str]]:
        """For each folder, the names of the enabled rules that act on current blobs there."""
        policy = await self.known_policy() or Policy()
        return {
            folder: [
                rule.name
                for rule in policy.active_below(folder.path)
                if any(step.form is BlobForm.CURRENT for step in rule.steps)
            ]
            for folder in folders
        }

    async def context_of(self, blob: Blob, policy: Policy) -> EvaluationContext:
        """What it takes to evaluate a policy for one blob. Only a delete needs its container and history."""
        address = blob.address
        context = EvaluationContext(time.time(), (await self.costs.facts(address.folder)).account)
        rules = [rule for rule in policy.rules if rule.covers(str(address.base))]
        if not any(step.action is RuleAction.DELETE for rule in rules for step in rule.steps):
            return context
        immutable, earlier = await asyncio.gather(
            self.immutable(address.container), self._account_info.earlier(address.base)
        )
        return replace(context, immutable=immutable, has_history=bool(earlier.blobs))

    async def outlook(self, blob: Blob) -> list[str]:
        """What the policy will do to a blob, in sentences. Empty if it is unknown or no rule applies."""
        policy = await self.known_policy()
        if not (policy and policy.rules):
            return []
        return rules_that_apply(policy, blob, await self.context_of(blob, policy))
