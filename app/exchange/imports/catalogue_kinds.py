"""Bills of materials and vendor parts as kinds of import."""

from app.catalogue.revisions import rules as revisions
from app.catalogue.revisions.schemas import AssemblyLineIn
from app.catalogue.revisions.tables import BillLine
from app.catalogue.vendors import rules as vendors
from app.catalogue.vendors.schemas import VendorPartAmendment, VendorPartIn
from app.catalogue.vendors.tables import VendorPart
from app.exchange.imports.kind import Kind, Named
from app.exchange.imports.vocabulary import header_names

_COMPONENT = (
    "componente, component code, child, child item, part number, item, itemnum, material,"
    " materiale, articolo, codice articolo, figlio"
)


CATALOGUE_KINDS = {
    "bills_of_materials": Kind(
        table=BillLine,
        body=AssemblyLineIn,
        headers=header_names(
            assembly="parent, parent item, parent part, header material, assieme, padre,"
            " codice padre, gruppo",
            component=_COMPONENT,
            quantity="qty, qty per, component quantity, quantita, qta",
            position_tag="tag, position, pos., item no., find number, reference designator,"
            " posizione, riferimento",
        ),
        identity=Named(
            ("assembly", "position_tag", "quantity", "component"), revisions.find_bill_line
        ),
        create=revisions.set_bill_line,
    ),
    "vendor_parts": Kind(
        table=VendorPart,
        body=VendorPartIn,
        headers=header_names(
            component=_COMPONENT,
            maker="manufacturer, brand, make, vendor, supplier, costruttore, produttore, marca,"
            " fornitore",
            model="manufacturer part number, mpn, modelnum, vendor part number, catalogcode,"
            " modello, codice costruttore, codice fornitore",
            erp_code="erp, sap code, codice erp, codice sap, codice gestionale",
        ),
        identity=Named(("component", "maker", "model"), vendors.find_vendor_part),
        create=vendors.create_vendor_part,
        amend=(VendorPartAmendment, vendors.amend_vendor_part),
    ),
}
