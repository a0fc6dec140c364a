#include "formats/functions/function_file.h"

#include "helpers/common.h"

using namespace interpol;
using namespace std::string_literals;

namespace {

// The form and then every coefficient.
std::string read(const std::string& content, const std::string& name = "f.txt",
                 const std::string& field = "1009") {
  const test::Folder folder;
  Notes notes;
  const Function function =
      read_function({folder.write(name, content), "", make_field(field)}, notes);
  std::string text = function.form.kind == Form::Kind::kMatrix ? "matrix " : "";
  for (const uint64_t extent : function.form.extents) text += std::to_string(extent) + " ";
  return text + format_elements(function.coefficients->read_matrix(*function.field, 0, 1,
                                                                   function.form.size()));
}

std::string as_utf16(const std::string& ascii) {
  std::string wide = "\xff\xfe";
  for (const char letter : ascii) wide += {letter, '\0'};
  return wide;
}

std::string npy(const std::string& dictionary, const std::string& data) {
  return "\x93NUMPY\1\0"s + static_cast<char>(dictionary.size() + 1) + '\0' + dictionary + '\n' +
         data;
}

}  // namespace

TEST_CASE("one polynomial, however it was saved") {
  for (const std::string& content :
       {"5\n0\n-1\n16\n"s,
        "5,0,-1,16"s,
        "5; 0; -1; 0x10;"s,
        "5 0 -1 16"s,
        "[5 0 -1 16]"s,
        "[5, 0,\n# a comment\n-1, 16]\n# another\n"s,
        "[5, \"0\", -1, 16]"s,
        "\xef\xbb\xbf"
        "5\r\n0\r\n\r\n-1\r\n16"s,
        as_utf16("5\r\n0\r\n-1\r\n16\r\n"),
        "My polynomial\ncoefficient\n5\n0\n-1\n16\n"s,
        "# from the constant up\n5\n0\n-1.0\n16\n"s,
        "Exponent,Coefficient\n3,16\n0,5\n2,-1\n"s,
        R"({"coefficients": [5, 0, 1008, 1025]})"s,
        "16*x^3 - x^2 + 5"s,
        "16*x**3 - (x - 2)*(x + 2) + 1\n"s,
        "0X10*X^3 - X^2 + 0x5"s,
        "Note,Degree,Coefficient\n\"top, odd\",3,16\n,0,5\n2 of 3,2,-1\n"s,
        "row;coefficient;note\n1;5\n2;0;none\n3;-1\n4;16\n"s,
        "exponent;coefficient;note\n0;5;a\n2;-1;b\tc\n3;16;d\n"s,
        "Polynomial f, coefficients\n5\n0\n-1\n16\n"s,
        "exponent coefficient\n0 5\n2 -1\n3 16\n"s,
        "Coefficients of my polynomial\n5 0 -1 16\n"s,
        "1,x,x^2,x^3\n5,0,-1,16\n"s,
        "c0,c1,c2,c3\n5,0,-1,16\n"s,
        "Coefficients, lowest first\n5,0,-1,16\n"s,
        npy("{'descr': '<i2', 'fortran_order': False, 'shape': (4,), }", "\5\0\0\0\xff\xff\x10\0"s),
        npy("{'descr': '>i2', 'fortran_order': False, 'shape': (4,), }",
            "\0\5\0\0\xff\xff\0\x10"s)}) {
    INFO(content);
    CHECK(read(content) == "4 5,0,1008,16");
  }
}

TEST_CASE("one polynomial, as algebra systems print it") {
  for (const char* content :
       {"4  5 0 -1 16\n",
        "4 1009  5 0 1008\n16",
        "[5, 0, -1, 16]~",
        "Vecsmall([5, 0, -1, 16])",
        "%3 = [Mod(5, 1009), Mod(0, 1009), Mod(1008, 1009), Mod(16, 1009)]",
        "Out[2]= {5, 0,\n>    -1, 1\\\n \n>    6}",
        "             2       3\nOut[1]= 5 - x  + 16 x",
        "    3     2\n16 x - 1 x + 5\n",
        "5.0 + 0.0·x - 1.0·x² + 16.0·x³",
        "f := 16*x^3-x^2+5 mod 1009;",
        "16*x[1]^3 - x[1]^2 + 5",
        "16*x(1)^3-x(1)^2+5",
        "(   5    0 1008   16)",
        "Vector[column](4, {1 = 5, 3 = -1, 4 = 16})",
        "GF([5, 0, 1008, 16], order=1009)",
        "np.array([ 5,  0,\n -1, 16], dtype=int32)",
        "Polynomial([ 5.,  0., -1., 16.], domain=[-1,  1], window=[-1,  1], symbol='x')",
        "poly1d([16, -1, 0, 5])",
        "Matrix([[5], [0], [-1], [16]])",
        "x\n1009\n16*x^3-x^2\n+5",
        "p = 1009\n5\n0\n-1\n16",
        "x^3;x^2;1\n16;-1;5",
        "a3,a2,a1,a0\n16,-1,0,5",
        ",0\n0,5\n1,0\n2,-1\n3,16\n"}) {
    INFO(std::string(content));
    CHECK(read(content) == "4 5,0,1008,16");
  }
  CHECK(read("x y + 3") == "2 2 3,0,0,1");
  CHECK(read("y,x\n0\n2*x+y") == "2 2 0,1,2,0");
}

TEST_CASE("one matrix, as algebra systems print it") {
  for (const char* content :
       {"2 2  0 3 -3 0", "[[0 3]\n[-3 0]\n]",
        "<2 x 2 integer matrix mod 1009>\n[   0    3]\n[1006    0]",
        "\x1b[0;35m\n[ 0 3]\n\n[-3 0]\n\x1b[0m", "⎡0   3⎤\n⎢     ⎥\n⎣-3  0⎦", "{{0, 3}, {-3, 0}}",
        "m[1,1]=0\nm[1,2]=3\nm[2,1]=-3\nm[2,2]=0\n",
        "Matrix(2,2,{(1, 2) = 3, (2, 1) = -3},datatype = anything)",
        "Matrix(GF(1009), 2, 2, [ 0, 3, 1006, 0 ])", "array([[ 0,  3],\n       [-3,  0]])",
        "2 2 M\n1 2 3\n2 1 -3\n0 0 0\n"}) {
    INFO(std::string(content));
    CHECK(read(content) == "matrix 2 2 0,3,1006,0");
  }
  CHECK(read(",a,b\n0,0,3\n1,-3,0\n", "m.csv") == "matrix 2 2 0,3,1006,0");
  CHECK(read("\"\",\"V1\",\"V2\"\n\"r1\",0,3\n\"r2\",-3,0\n", "m.csv") == "matrix 2 2 0,3,1006,0");
}

TEST_CASE("another modulus, or a part that is missing, is refused") {
  for (const char* content : {"2 101  5 7", "[Mod(5, 101)]", "x\n101\nx+1", "Poly(x + 1, GF(101))",
                              "GF([1, 2], order=101)", "x^2 + 1 (mod 101)", "modulus: 101\n1\n2\n"})
    CHECK_REFUSED(read(content), "modulo \"101\"");
  CHECK_REFUSED(read("[0 1 2 ... 1998 1999]"), "left out");
  CHECK_REFUSED(read("2 2 M\n1 1 1\n"), "cut short");
  CHECK_REFUSED(read("x,y\n0\nx+y,\nx-y"), "several polynomials");
  CHECK_REFUSED(read("x + 5\ny + 3"), "line 2");
  CHECK_REFUSED(read("(5)\n7\n11\n"), "line 1");
  const std::string blob = "\"0x" + std::string(262'144, '0') + "\"";
  CHECK_REFUSED(read("{\"blob\": [" + blob + ", " + blob + "]}", "f", "bls12-381"), "2 blobs");
}

TEST_CASE("bare integers of any size are exact") {
  CHECK(read("[340282366920938463463374607431768211457, 18446744073709551617]", "f.json",
             "2^130-5") == "2 340282366920938463463374607431768211457,18446744073709551617");
}

TEST_CASE("an exponent in a table is not reduced as its coefficient is") {
  CHECK(read("exponent,coefficient\n4,4\n", "f.csv", "3") == "5 0,0,0,0,1");
}

TEST_CASE("variables are taken in natural order") {
  CHECK(read("3*x10 + 7*x2^2 + 1") == "3 2 1,0,7,3,0,0");
  CHECK(read("[1,0] 4\n[1,1] 9\n") == "2 2 0,4,4,9");
}

TEST_CASE("one matrix, however it was saved") {
  const std::string expected = "matrix 2 2 0,3,1006,0";
  CHECK(read("0,3\n-3,0\n", "m.csv") == expected);
  CHECK(read("a;b\r\n0;3\r\n-3;0\r\n", "m.csv") == expected);
  CHECK(read("%%MatrixMarket matrix coordinate integer skew-symmetric\n% note\n2 2 1\n2 1 -3\n") ==
        expected);
  CHECK(read("%%MatrixMarket matrix array real general\n2 2\n0\n-3.0\n3e0\n0\n") == expected);
  CHECK(read("%%MatrixMarket matrix array integer skew-symmetric\n2 2\n-3\n") == expected);
  CHECK(read(npy("{'descr': '|i1', 'fortran_order': True, 'shape': (2, 2), }", "\0\xfd\3\0"s)) ==
        expected);
  CHECK(read("%%MatrixMarket matrix coordinate pattern symmetric\n2 2 2\n1 1\n2 1\n") ==
        "matrix 2 2 1,1,1,0");
  CHECK_REFUSED(read(npy("{'descr': '<c16', 'shape': (0,)}", "")), "complex numbers");
  CHECK_REFUSED(read(npy("{'descr': [('a', '<i4')], 'shape': (0,)}", "")), "records");
}

TEST_CASE(
    "a row or a column that looks like a size, a heading or an index is data only by chance") {
  std::string rows;
  std::string numbered;
  std::string counting;
  for (int row = 0; row < 12; ++row) {
    rows += fmt::format("{},5,7\n", 100 - row);
    numbered += fmt::format("{},5,7\n", row);
    counting += fmt::format("{},{},{}\n", 3 * row, 3 * row + 1, 3 * row + 2);
  }
  CHECK_REFUSED(read("0,1,2\n" + rows, "m.csv"), "pandas");
  CHECK_REFUSED(read(numbered, "m.csv"), "could number the rows");
  CHECK_REFUSED(read("100,7,12\n" + rows, "m.csv"), "sparse");
  CHECK_REFUSED(read("4\n5 0 -1 16\n"), "the length of the list");
  CHECK(read(counting, "m.csv").starts_with("matrix 12 3 0,1,2,3"));
  CHECK(read("1,2\n3,4\n", "m.csv") == "matrix 2 2 1,2,3,4");
  CHECK(read("0,1\n1,0\n", "m.csv") == "matrix 2 2 0,1,1,0");
  CHECK(read("0,0,1\n1,0,1\n" + join(std::vector<std::string>(9, "1,1,0"), "\n"), "m.csv", "2")
            .starts_with("matrix 11 3"));
  CHECK(read("3 1 4 1") == "4 3,1,4,1");
}

TEST_CASE("SymPy's generators give the order of the variables") {
  CHECK(read("Poly(y + 2*x**2, y, x, domain='ZZ')") == read("a + 2*b^2"));
}

TEST_CASE("what would have to be guessed or rounded is refused, by file and line") {
  CHECK_REFUSED(read("1\n2\n1.23457E+40\n"), "f.txt: line 3");
  CHECK_REFUSED(read("1\n2.5\n3\n"), "line 2");
  CHECK_REFUSED(read("1\n2\noops\n3\n"), "line 3");
  CHECK_REFUSED(read("1,2\n3\n", "m.csv"), "line 2");
  CHECK_REFUSED(read("%%MatrixMarket matrix coordinate real general\n2 2 1\n1 1 0.5\n"), "line 3");
  CHECK_REFUSED(read("%%MatrixMarket matrix coordinate integer general\n2 2 1\n3 1 1\n"), "line 3");
  CHECK_REFUSED(read("%%MatrixMarket matrix coordinate integer general\n2 2 2\n1 1 1\n"), "f.txt");
  CHECK_REFUSED(read("x^2 + (3"), "f.txt");
  CHECK_REFUSED(read("n,coefficient\n0,1\n5,1\n"), "line 3: the column \"n\" has \"5\"");
  CHECK_REFUSED(read("term,coefficient\nx^5,1\n"), "if it holds exponents");
  CHECK_REFUSED(read("exp_x,exp_y,coefficient\n0,0,1\n5,1,1\n"), "several variables");
  CHECK_REFUSED(read("exponent,coefficient\n0,1\n0,2\n"), "line 3: the exponent");
  CHECK_REFUSED(read("exponent,coefficient\n0,\n1,2\n"), "line 2: the coefficient is missing");
  CHECK_REFUSED(read("exponent,coefficient\n0,1,234\n1,2\n"), "line 2: it has 3 cells");
  CHECK_REFUSED(read("id,coefficient\n0,\n1,2\n"), "line 2: the coefficient is missing");
  CHECK_REFUSED(read("id,coefficient\n0,1\n1,2\nTotal,3\n"), "line 4");
  CHECK_REFUSED(read("0 7\n1 8\n2 9\n"), "which of the 2 columns");
  CHECK_REFUSED(read("1 0\n7 3\n9 5\n"), "could hold exponents");
  CHECK_REFUSED(read("n,coefficient\n1,5\n2,7\n"), "if it holds exponents");
  CHECK_REFUSED(read("a,b,c\n1,2,3\n"), "which power");
  CHECK_REFUSED(read("ff\n10\n20\n"), "write hex with 0x");
  CHECK_REFUSED(read(""), "empty");
  CHECK_REFUSED(read("1;2\n3.000;4\n", "m.csv"), "line 2: the point");
  CHECK_REFUSED(read("a,b\nabout 1,2\n3,4\n", "m.csv"), "could be a heading");

  const test::Folder folder;
  const FieldPtr field = make_field("7");
  ElementParser parser(*field);
  Notes notes;
  CHECK_REFUSED(
      read_inputs(folder.write("p.csv", "y,x\n1,2\n"), Form::polynomial({2, 2}), parser, notes),
      "natural order");
  CHECK_REFUSED(
      read_inputs(folder.write("p.csv", "x\n1\n2\n"), Form::polynomial({2, 2}), parser, notes),
      "has 2 numbers, not 1");
  CHECK(format_elements(read_inputs(folder / "p.csv", Form::matrix(3, 2), parser, notes)) == "1,2");
}
