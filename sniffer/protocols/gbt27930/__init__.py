"""GB/T 27930-2011 and -2015."""

from sniffer.protocols.edition import Family
from sniffer.protocols.gbt27930 import edition_2011, edition_2015
from sniffer.protocols.gbt27930.currents import find_currents
from sniffer.protocols.gbt27930.detection import detect
from sniffer.protocols.gbt27930.faults import FAULTS
from sniffer.protocols.gbt27930.sequence import ROLES
from sniffer.protocols.gbt27930.variants import variants
from sniffer.protocols.messages import Party

FAMILY = Family(
    name="gbt27930",
    addresses={Party.CHARGER: 0x56, Party.BMS: 0xF4},
    editions=(edition_2011.EDITION, edition_2015.EDITION),
    roles=ROLES,
    detect=detect,
    variants=variants,
    currents=find_currents,
    faults=FAULTS,
)
