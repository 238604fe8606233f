from apps.common.database import lock
from apps.organizations.tenancy import current_organization_id


def lock_values() -> None:
    """Whatever changes clinical values takes turns, so that none is stored under an offset or a rule that has gone."""
    lock(f"clinical {current_organization_id()}")
