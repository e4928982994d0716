"""What tenseg knows about the exports of explorers and data sets.

Each name is a regular expression for a column's name without its case and punctuation, and each
list is in order of preference. An entry of `EXPORTS` holds only what `USUAL` would miss or get
wrong. The comment above it names the source against which its columns were checked.
"""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Export:
    name: str
    #: The columns that together identify the export.
    marks: str
    #: By role, the columns to try. An empty list means that the export has no such column.
    roles: dict[str, str] = field(default_factory=dict)
    #: By column, a regular expression for the values that mark a failed transaction.
    failed: dict[str, str] = field(default_factory=dict)


#: Any value but those that programs write for "nothing".
_ANY_ERROR = r"(?!(0|0\.0|false|no|none|null|<nil>|nan|n/a|-|ok|success)$).+"
_ZERO = r"0|0\.0|0x0|false"
# Etherscan's pages say "Error in Internal Txn" of a transaction that itself went through.
_FAILURE = (
    r"(?!error in internal)"
    r"(fail|error|revert|reject|declin|cancel|dropped|out.of.(gas|energy)).*|false"
)
_PARTY = "(owner)?(account|acct|wallet|node|user)?(id|address|addr|name)?"

#: The roles are described at `column_roles.Columns`.
USUAL = Export(
    "any list of events",
    "",
    {
        "time": "unixtimestamp blocktimestamp timestamp datetimeutc datetime time date ts unixtime "
        "blocktime evtblocktime timestamputc timeutc dateutc createdat day timeindex",
        "other time": r".*(timestamp|datetime)(utc\d*|gmt|ms)? unixts epoch blocksignedat "
        "blocktimeunix "
        r".*time(utc\d*|gmt) .*date(utc\d*|gmt)? (tx|txn|transaction|transfer|event|human)time",
        "block": "blocknumber blockno block (evt|call)?block(number|num|height|id|index|slot) "
        "height slot ledgerindex",
        "step": "step timestep",
        "source": "fromaddress from sender source src senderaddress fromaccount payer "
        f"(from|sender|source|src|payer|orig|origin|originator){_PARTY} txfrom",
        "target": "toaddress to receiver recipient target dst destination receiveraddress "
        "toaccount payee "
        f"(to|receiver|recipient|target|dst|dest|destination|payee|bene|beneficiary){_PARTY} txto",
        "layer": "layer tokensymbol token symbol tokenname asset currency topic "
        "(asset|coin|currency|tokeninfo)(symbol|code) ticker coin assetname",
        "contract": "tokenaddress contractaddress "
        "(token|asset|coin|currency|nft|collection|erc20|raw)(contract|info)?(address|addr)(hash)? "
        "(token|asset|nft)contract (token)?mint(address)? erc20 erc721 erc1155 contract",
        "hash": "(evt|call|parent)?(tx|txn|transaction)hash hash (tx)?signature txid transactionid",
        "amount": "value amount quantity tokenvalue tokenstransferred valuestring amounttokenid "
        "actionvalue totalvalue amountraw rawamount .*amount .*amt",
        "index": "logindex evtindex eventindex traceid (type)?traceaddress",
        "item": "tokenid",
    },
    {
        "iserror|(is)?failed": _ANY_ERROR,
        "(tx)?receiptstatus": _ZERO,
        "(is|tx|call|transaction)?(success|successful|succeeded)": _ZERO,
        "(tx|txn|transaction)?status": _FAILURE,
        "result|contractret|finalresult": _FAILURE,
    },
)

#: Etherscan puts the amount in Value_IN or Value_OUT, as seen from the account that was exported.
_ETHERSCAN_COIN = {"amount": "valuein.*", "amount out": "valueout.*", "contract": ""}

#: `USUAL` alone reads these, whose columns were checked in the same way:
#:
#: - Etherscan's token, NFT and page exports (BittyTax's parser; samples of the pages) and its API's
#:   JSON (public clients' samples);
#: - Blockscout's token transfers (BittyTax), Solscan (its API's documentation), Subscan (BittyTax),
#:   Blockchair (a public parser's test), Tronscan (a public parser's list of names) and
#:   TronGrid's TRC-20 JSON (public client types);
#: - Dune's tokens.transfers (Spellbook) and decoded events, and Allium (its documentation);
#: - ethereum-etl and BigQuery (docs/schema.md, and the Airflow jobs that fill the tables);
#: - cryo's transfers (its source), XBlock (its sample readers) and AMLSim (readers of its output).
EXPORTS = (
    # BittyTax's parser. ContractAddress is the contract that a transaction made, and no token.
    Export(
        "Etherscan internal transactions",
        "parenttxfrom txto",
        {"target": "txto", **_ETHERSCAN_COIN},
        {"status": _ANY_ERROR},
    ),
    # Public parsers differ on Error(1). It is taken as an inner call's failure, as on the pages.
    Export(
        "Etherscan transactions",
        "valuein.* valueout.* errcode",
        _ETHERSCAN_COIN,
        {"status": rf"(?!error\(1\)){_ANY_ERROR}"},
    ),
    # A sample of the page's download.
    Export("Etherscan advanced filter", "age from to", {"other time": "age"}),
    # BittyTax's parser. ContractAddress is as in Etherscan's transactions.
    Export("Blockscout transactions", "fromaddress contractaddress fee errcode", {"contract": ""}),
    # The types of Blockscout's front end. Nested fields are named by their paths, as in from.hash.
    Export("Blockscout API", "fromhash", {"source": "fromhash", "target": "tohash"}),
    # BittyTax's parser.
    Export("Aptoscan", "version success", {"hash": "version", "contract": "cointype"}),
    # Public queries of the goog_blockchain data sets.
    Export(
        "BigQuery Blockchain Analytics", "address fromaddress quantity", {"contract": "address"}
    ),
    # docs/schema.md. Here 0 is a failure, and in Etherscan's internal transactions a success.
    Export("ethereum-etl traces", "traceaddress status", {}, {"status": f"{_ZERO}|{_FAILURE}"}),
    # crates/freeze/src/datasets/traces.rs.
    Export(
        "cryo traces",
        "actionfrom actionto",
        {"source": "actionfrom", "target": "actionto"},
        {"error": _ANY_ERROR},
    ),
    # Public readers of its log.
    Export("PaySim", "nameorig namedest", {"source": "nameorig", "target": "namedest"}),
    # IBM's Multi-GNN. Two columns are named Account, and the second goes by Account.1.
    Export("IBM AML", "frombank account tobank", {"source": "account", "target": "account1"}),
    # Public readers of the files.
    Export(
        "SNAP Reddit hyperlinks",
        "sourcesubreddit",
        {"source": "sourcesubreddit", "target": "targetsubreddit"},
    ),
)

#: KONECT's and SNAP's lists have no header. By their number of columns, these are the usual ones.
EDGE_LISTS = {3: ("source", "target", "time"), 4: ("source", "target", "weight", "time")}

#: On a blockchain, the receiver goes by these names, and creating a contract has none.
CHAIN_RECEIVER = "to|toaddress|txto|actionto|tohash"

#: What a blockchain's exports write for a missing address, such as XBlock's None.
NO_ADDRESS = frozenset({"none", "null", "<nil>", "nan", "n/a", "-", "contract creation"})
