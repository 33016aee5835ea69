"""Vertex ids and the numbers that the kernels know them by."""

cimport cython
from cpython.number cimport PyIndex_Check, PyNumber_Index

from trussline.kernels.types cimport index_t

from trussline.errors import quoted
from trussline.limits import MAX_TEXT_LENGTH

cdef extern from "Python.h":
    bint PyUnicode_IS_ASCII(object text)

cdef Py_ssize_t max_length = MAX_TEXT_LENGTH


cpdef str as_id(object value, str what="an id"):
    """Return the text that a string or an integer stands for, or raise ValueError."""
    cdef str text
    if type(value) is str:
        text = <str>value
    elif type(value) is int:
        text = str(value)
    elif isinstance(value, str):
        text = str.__str__(value)
    elif PyIndex_Check(value) and not isinstance(value, bool):
        text = str(int(PyNumber_Index(value)))
    else:
        kind = "null" if value is None else f"a {type(value).__name__}"
        raise ValueError(f"{what} must be a string or an integer, not {kind}")
    if len(text) == 0:
        raise ValueError(f"{what} cannot be empty")
    if len(text) > max_length:
        raise ValueError(f"{what} has at most {max_length:,} characters; shorten {quoted(text)}")
    if not PyUnicode_IS_ASCII(text):
        try:
            text.encode("utf-8")
        except UnicodeEncodeError:
            raise ValueError(f"{what} must be valid Unicode, unlike {quoted(text)}") from None
    return text


@cython.final
cdef class VertexIds:
    """Invariant: `ids[numbers[id]] == id`, and the place of a spare number holds None."""

    def __cinit__(self):
        self.numbers = {}
        self.ids = [None]

    cpdef index_t find(self, object vertex) except -1:
        """Return the vertex's number, or 0."""
        return self.numbers.get(as_id(vertex), 0)

    cpdef index_t admit(self, object vertex) except -1:
        """Return the vertex's number, giving it one if it is new."""
        cdef str text = as_id(vertex)
        cdef index_t number = self.numbers.get(text, 0)
        if number:
            return number
        if self.spare.empty():
            number = len(self.ids)
            self.ids.append(text)
        else:
            number = self.spare.back()
            self.spare.pop_back()
            self.ids[number] = text
        self.numbers[text] = number
        return number

    def release(self, index_t number):
        del self.numbers[self.ids[number]]
        self.ids[number] = None
        self.spare.push_back(number)

    def __len__(self):
        return len(self.numbers)

    def __iter__(self):
        return iter(self.numbers)
