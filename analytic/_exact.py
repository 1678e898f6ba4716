from ._method import Method

METHOD = Method("exact", "", lambda n: "is not written yet", None, None)
