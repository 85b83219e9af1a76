"""The storekeeper's pages: what is on hand, receiving, issuing, counting and ordering."""
