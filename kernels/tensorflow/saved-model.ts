import { parse } from 'protobufjs';

/** The few fields of TensorFlow's messages that are written here, under their field numbers. */
const SCHEMA = `
  syntax = "proto3";
  message SavedModel { int64 version = 1; repeated MetaGraph metaGraphs = 2; }
  message MetaGraph { MetaInfo info = 1; Graph graph = 2; }
  message MetaInfo { repeated string tags = 4; }
  message Graph { repeated Node nodes = 1; Library library = 2; Versions versions = 4; }
  message Versions { int32 producer = 1; }
  message Library { repeated Function functions = 1; }
  message Function {
    Signature signature = 1;
    repeated Node nodes = 3;
    map<string, string> returns = 4;
    map<string, Attribute> attributes = 5;
  }
  message Signature { string name = 1; repeated Argument inputs = 2; repeated Argument outputs = 3; }
  message Argument { string name = 1; int32 type = 3; }
  message Node {
    string name = 1;
    string op = 2;
    repeated string inputs = 3;
    string device = 4;
    map<string, Attribute> attributes = 5;
  }
  message Attribute {
    oneof value {
      List list = 1;
      int64 integer = 3;
      bool flag = 5;
      int32 type = 6;
      Tensor tensor = 8;
      Reference function = 10;
    }
  }
  message List { repeated int32 types = 6; }
  message Reference { string name = 1; }
  message Tensor { int32 type = 1; Shape shape = 2; bytes content = 4; }
  message Shape { repeated Axis axes = 2; }
  message Axis { int64 size = 1; }
`;

export const FLOAT = 1;
export const INT32 = 3;
export const BOOL = 10;
export const TAG = 'serve';

export type Attribute =
  | { list: { types: number[] } }
  | { integer: number }
  | { flag: boolean }
  | { type: number }
  | { tensor: { type: number; shape: { axes: { size: number }[] }; content: Uint8Array } }
  | { function: { name: string } };

export interface NodeDef {
  name: string;
  op: string;
  inputs: string[];
  device?: string;
  attributes: Record<string, Attribute>;
}

type Argument = { name: string; type: number };

export interface FunctionDef {
  signature: { name: string; inputs: Argument[]; outputs: Argument[] };
  nodes: NodeDef[];
  returns: Record<string, string>;
  attributes: Record<string, Attribute>;
}

/** The graph version of TensorFlow 2.9, which the stock binding brings. */
const PRODUCER = 1087;

const savedModel = parse(SCHEMA).root.lookupType('SavedModel');

/** The contents of saved_model.pb. */
export function encodeSavedModel(nodes: NodeDef[], functions: FunctionDef[]): Uint8Array {
  const graph = { nodes, library: { functions }, versions: { producer: PRODUCER } };
  return savedModel.encode({ version: 1, metaGraphs: [{ info: { tags: [TAG] }, graph }] }).finish();
}
