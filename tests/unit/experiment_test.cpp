#include <gmock/gmock.h>

#include <random>

#include "support/simulation.hpp"

namespace ecotone {
namespace {

using testing::HasSubstr;

const std::string plain = R"yaml(model:
  name: leslie-gower
  parameters: {alpha: 1, beta: 0.05, omega: 0.2, gamma: 0.5, b: 0.001}
domain: {size: [5], cells: [10]}
species:
  prey: {diffusion: 1, boundary: dirichlet, initial: "1 - 0.1*x^2/25*alpha"}
  predator: {diffusion: 1, boundary: dirichlet, initial: 0.5}
time: {end: 1}
)yaml";

std::string edited(std::string_view from, std::string_view to) {
  std::string text = plain;
  replace_all(text, from, to);
  EXPECT_NE(text, plain) << from;
  return text;
}

std::string utf16(const std::string& text, bool big_endian) {
  std::string bytes;
  for (const char letter : text) bytes += big_endian ? std::string{'\0', letter} : std::string{letter, '\0'};
  return bytes;
}

TEST(ExperimentFiles, AnySpellingGivesTheSameRun) {
  const std::vector<double> expected = Simulation(experiment(plain)).finish().field(1);
  for (const std::string& text :
       {"\xEF\xBB\xBF" + plain, "\xFF\xFE" + utf16(plain, false), "\xFE\xFF" + utf16(plain, true), utf16(plain, false),
        edited("\n", "\r\n"), edited("\n", " \t \n"), "# d\xE9j\xE0 vu\n" + plain, "---\n" + plain + "...\n",
        edited("0.001", "1e-3"), edited("0.5", ".5"), edited("0.05", "'0.05'"), edited("[10]", "[\"10\"]"),
        edited("dirichlet", "Dirichlet"), edited("leslie-gower", "Leslie_Gower"), edited("alpha", "α"),
        edited("1 - 0.1*x^2", "1 − 0.1×x²"), edited("dirichlet", "{type: robin, a: 2, b: 0}"),
        "x-both: &both {diffusion: 1, boundary: dirichlet, initial: 7}\n" +
            edited("diffusion: 1, boundary: dirichlet", "<<: *both")}) {
    EXPECT_EQ(Simulation(experiment(text)).finish().field(1), expected) << text;
  }
}

TEST(ExperimentFiles, AFaultIsNamedWithItsLineAndKey) {
  const std::vector<std::array<std::string, 3>> faults{
      {"diffusion", "difusion", ":6: species.prey.difusion: unknown key 'difusion'; did you mean 'diffusion'?"},
      {"time: {end: 1}", "time: {end: 1}\ntime: {end: 2}", ":9: duplicate key 'time', first given on line 8"},
      {"0.05", "0,05", ":3: '05' stands alone after a comma; write a decimal point"},
      {"[5]", "[0,5]",
       ":4: domain.size: size has 2 entries and cells has 1; give one for each axis (in a list, a decimal comma"},
      {"  name", "\tname", ":2: a tab indents this line"},
      {"name: ", "name:\u00a0", ":2: a no-break space follows this key"},
      {"dirichlet", "{type: dirichlet, value: -1}", "boundary.value: it is a density and must not be negative"},
      {"0.1*x", "2x", "for multiplication write 2*x"},
      {"time:", "define: {p: q + 1, q: 2*p}\ntime:", "circular: p -> q -> p"},
      {"gamma", "Gamma", "model.parameters.Gamma: unknown key 'Gamma'; did you mean 'gamma'?"},
      {", b: 0.001", "", "model.parameters.b: this parameter (predator capacity without prey) is missing"},
      {"leslie-gower", "lesly-gower", "did you mean 'leslie-gower'?"},
      {"diffusion: 1", "diffusion: -1", "species.prey.diffusion: it is -1 and must not be negative"},
      {"diffusion: 1", "diffusion: 1, preference: 1 + t", "cannot depend on the time"},
      {"diffusion: 1", "diffusion: 4 - x", "at x = 4."},
      {"x^2", "y^2", "it uses y, and the domain is 1D"},
      {"initial: 0.5", "initial: 0.5 - x", "at x = 0.75, inside the habitat, it is -0.25"},
      {"dirichlet", "{x_min: periodic}", "x_max must be periodic too"},
      {"dirichlet", "{beta: 1.5}", "between 0 (Neumann) and 1 (Dirichlet)"},
      {"[10]", "[10.5]", "must be a whole number"},
      {"[10]", "[10], inside: x > 9", "the habitat is empty"},
      {"{end: 1}", "{end: 1}\noutput: {every: 1e-7}", "10000001 frames and the limit is 100000"},
      {"{end: 1}", "{end: 1", "not valid YAML"}};
  for (const auto& fault : faults) {
    EXPECT_THAT(refusal([&] { Simulation(experiment(edited(fault[0], fault[1]))); }), HasSubstr(fault[2]));
  }
  EXPECT_THAT(refusal([] { analyze(experiment("model: {name: custom, reactions: {x: -x}}")); }),
              HasSubstr("the name 'x' is reserved"));
}

TEST(ExperimentFiles, AnOpenQuoteIsRefusedAtTheLineWhereItOpens) {
  const std::vector<std::pair<std::string, int>> faults{
      {"model: {name: beddington-deangelis, parameters: {A: 2, B: 1, C: 0.5, D: 0.3, E: 1}}\n"
       "title: QFirst try\nseed: 7\n",
       2},
      {"seed: 7\ntitle: Q", 2},
      {"seed: 7\nQtitle: one\ntime: {end: 1}", 2},
      {"seed: 7\nQtitle: one\ntimeQ: {end: 1}", 2},
      {"title: &name !!str Qone\n\n# a Qcomment\nseed: 7", 1},
      {"title:\n  Qone\nseed: 7", 2},
      {"seed: 7\ndomain: {size: [Q5],\n  cells: [10]}\ntime: {end: 1}", 2},
      {"title: Qone\nseed: 7\noutput: {directory: QoutQ}", 1},
      {"title: Qone\nseed: 7  # 5Q", 1},
      {"title: Qone\nseed: 7  # itQs odd", 1},
      {"species:\n  prey:\n    initial: Q1 + x\n    diffusion: 1Q\n", 3},
      {"{title: Qone,\n seed: 7, x-note: twoQ}", 1},
      {"x-list:\n- Qone\n- twoQ", 2},
      {"x-list:\n- a: Qone\n  b: twoQ", 2},
      {"x-note: |\n  itQs\ntitle: Qone", 3},
      {"time: {end: Q1, method: QbdfQ}", 1}};
  for (const std::string quote : {"\"", "'"}) {
    for (auto [text, line] : faults) {
      replace_all(text, "Q", quote);
      EXPECT_THAT(refusal([&yaml = text] { experiment(yaml); }),
                  HasSubstr(fmt::format("experiment:{}: the quote {} that opens on this line", line, quote)))
          << text;
    }
    for (const std::string& value : {quote + "one", "[1, " + quote + "2]", "{end: " + quote + "1}"})
      EXPECT_THAT(refusal([&] { experiment(plain).set("time", value); }), HasSubstr("--set time:1: the quote"));
  }
  for (const char* escaped : {R"(title: "C:\runs\")", "title: 'one''"})
    EXPECT_THAT(refusal([&] { experiment(escaped); }), HasSubstr("is never closed"));
}

TEST(ExperimentFiles, QuotesThatOpenNothingAreText) {
  const std::vector<std::pair<std::string, std::string>> titles{{"Holling's 5\" disc", "Holling's 5\" disc"},
                                                                {"one, 'two [\"three", "one, 'two [\"three"},
                                                                {"one  # it's \"odd", "one"},
                                                                {"one\n  'two", "one 'two"},
                                                                {"'it''s: \"'", "it's: \""},
                                                                {R"("a \" and a \\"  # ")", R"(a " and a \)"},
                                                                {"\"one,\n\n  note: two\"", "one,\nnote: two"},
                                                                {"\"one \\\n  two\"", "one two"},
                                                                {"\n  'one\n  two'", "one two"},
                                                                {"'run\n  #2'", "run #2"},
                                                                {"|-\n  \"one\n  key: 'two", "\"one\nkey: 'two"},
                                                                {"&name >-  # it's\n  'one\n\n  two", "'one\ntwo"}};
  for (const auto& [written, title] : titles) {
    const Node root = parse_yaml("title: " + written + "\n\"x-a\": {\"b\":'1', c: it's}\nseed: 7\n", "quotes");
    EXPECT_EQ(root.keys, (Words{"title", "x-a", "seed"})) << written;
    EXPECT_EQ(root.items.at(0).text, title);
  }
}

TEST(ExperimentFiles, LimitsSayHowMuchWasNeeded) {
  std::string laughs = "x-0: &a0 [1, 1, 1, 1, 1, 1, 1, 1, 1, 1]\n";
  for (int k = 1; k < 10; ++k) {
    laughs += fmt::format("x-{0}: &a{0} [{1}]\n", k, join(Words(10, fmt::format("*a{}", k - 1))));
  }
  EXPECT_THAT(refusal([&] { experiment(laughs); }), testing::ContainsRegex("at least [0-9]+ values.*200000"));
  EXPECT_THAT(refusal([] { experiment("a: " + std::string(100, '[') + std::string(100, ']')); }),
              HasSubstr("65 levels and the limit is 64"));
  EXPECT_THAT(refusal([] {
                run(experiment(plain, {{"domain", "{size: [1, 1, 1], cells: [1e5, 1e5, 1e5]}"}}));
              }),
              testing::ContainsRegex("1e\\+15 cells need about [0-9]+ PB of memory"));
}

Node random_node(std::mt19937_64& random, int depth) {
  static const Words pieces{"a", "1e-3", " ", ": ", "#", "é",  "\"",   "'", "[",
                            "{", ", ",   "&", "*",  "-", "\\", "null", "~", "%"};
  const auto text = [&] {
    std::string result = pieces[random() % pieces.size()];
    while (random() % 3 != 0) result += pieces[random() % pieces.size()];
    return result;
  };
  Node node = Node::scalar(text());
  if (depth == 0 || random() % 4 == 0) return node;
  node = {random() % 3 == 0 ? Node::Kind::list : Node::Kind::map, {}, {}, {}};
  for (auto k = random() % 4; k < 4; ++k) {
    node.items.push_back(random_node(random, depth - 1));
    if (node.kind == Node::Kind::map) node.keys.push_back(text() + std::to_string(k));
  }
  return node;
}

bool same(const Node& a, const Node& b) {
  return a.kind == b.kind && a.text == b.text && a.keys == b.keys &&
         std::equal(a.items.begin(), a.items.end(), b.items.begin(), b.items.end(), same);
}

TEST(ExperimentProperties, YamlSurvivesARoundTrip) {
  std::mt19937_64 random(11);
  for (int trial = 0; trial < 1000; ++trial) {
    const Node node{Node::Kind::map, {}, {"top"}, {random_node(random, 4)}};
    ASSERT_TRUE(same(parse_yaml(to_yaml(node), "random"), node)) << to_yaml(node);
  }
}

TEST(ExperimentProperties, ADamagedFileIsRefusedOrResolvesToItself) {
  std::mt19937_64 random(12);
  int accepted = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    std::string text = plain;
    text.replace(random() % text.size(), random() % 3, random() % 2, "0,.-e:{}[] \n\"x*&"[random() % 16]);
    try {
      const Document document = experiment(text).document();
      const Specification specification = specify(document, Purpose::run);
      const Experiment again = experiment(to_yaml(resolved(document, specification)));
      ASSERT_EQ(specify(again.document(), Purpose::run).identity, specification.identity) << text;
      ++accepted;
    } catch (const Error& error) {
      ASSERT_EQ(error.status(), Status::bad_input) << text;
      ASSERT_THAT(error.what(), testing::ContainsRegex("^experiment:[0-9]+")) << text;
    }
  }
  EXPECT_GT(accepted, 100);
}

}  // namespace
}  // namespace ecotone
