"""What local applications may ask of the forwarder itself: NFD's prefix registration, and its name."""

from typing import TYPE_CHECKING

from ndn.app_support.nfd_mgmt import ControlParametersValue, ControlResponse
from ndn.encoding import MetaInfo, TypeNumber, make_data
from ndn.security import DigestSha256Signer

from router.limits import RouterError
from router.ndn.packets import Data, Interest, check_name, encode_name, name_uri, parse_data
from router.ndn.tlv import Malformed, element, elements

if TYPE_CHECKING:  # applications import this module too, and can do without the router and scapy
    from router.ndn.fib import Fib

ROUTER_NAME = "/localhost/dnrp/router"
OK, BAD_REQUEST, REFUSED, UNSUPPORTED = 200, 400, 403, 501

_ROUTER_NAME, _NFD = encode_name(ROUTER_NAME), encode_name("/localhost/nfd")
_REGISTER, _UNREGISTER = (encode_name(f"/localhost/nfd/rib/{verb}") for verb in ("register", "unregister"))
_CONTROL_RESPONSE, _CONTROL_PARAMETERS = 101, 104
_CHILD_INHERIT = 1


def is_management(interest: Interest) -> bool:
    return interest.name == _ROUTER_NAME or interest.name.startswith(_NFD)


def manage(interest: Interest, application: int, fib: "Fib", router: str) -> Data:
    if interest.name == _ROUTER_NAME:
        return signed_data(interest.name, router.encode())
    response = ControlResponse()
    response.body = ControlParametersValue()  # python-ndn fails on a response without one, even a refusal
    response.status_code, response.status_text = OK, "OK"
    verb = next((verb for verb in (_REGISTER, _UNREGISTER) if interest.name.startswith(verb)), None)
    try:
        if verb is None:
            response.status_code, response.status_text = UNSUPPORTED, "only rib/register and rib/unregister"
        else:
            prefix = _prefix_in(interest.name[len(verb) :])
            if verb == _REGISTER:
                fib.register(prefix, application)
                response.body.cost, response.body.flags = 0, _CHILD_INHERIT
            else:
                fib.unregister(name_uri(prefix), application)
            response.body.name = element(TypeNumber.NAME, prefix)
            response.body.face_id, response.body.origin = application, 0
    except Malformed as error:
        response.status_code, response.status_text = BAD_REQUEST, str(error)
    except RouterError as error:
        response.status_code, response.status_text = REFUSED, str(error)
    return signed_data(interest.name, element(_CONTROL_RESPONSE, bytes(response.encode())))


def signed_data(name: bytes, content: bytes) -> Data:
    """Never fresh, and signed with a digest, which needs no key. Raises Malformed if it is too large."""
    wire = make_data(element(TypeNumber.NAME, name), MetaInfo(), content, signer=DigestSha256Signer())
    return parse_data(bytes(wire))


def _prefix_in(arguments: bytes) -> bytes:
    for _, component, _ in list(elements(arguments))[:1]:
        parameters = {kind: value for kind, value, _ in elements(component)}.get(_CONTROL_PARAMETERS, b"")
        for kind, value, _ in elements(parameters):
            if kind == TypeNumber.NAME:
                return check_name(value)
    raise Malformed("the command names no prefix")
